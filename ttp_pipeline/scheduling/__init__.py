"""What the files in `dags/` share: which studies there are, when a month runs, and which failures are retried."""
