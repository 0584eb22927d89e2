"""Result tables as files for other tools."""

from ttp_pipeline.export.csv_file import write_csv

__all__ = ["write_csv"]
