def bare_study(folder, name, timezone="UTC", sections=""):
    """A study file that loads. Its inputs do not exist."""
    path = folder / f"{name}.toml"
    traffic = '[traffic]\nlinks = "links.csv"\nreadings = "readings.csv"'
    path.write_text(f'name = "{name}"\ntimezone = "{timezone}"\n{traffic}\n{sections}\n')
    return path
