"""The result tables as Airflow assets."""

from airflow.sdk import Asset

from ttp_pipeline.study import Study
from ttp_pipeline.warehouse.layout import TABLES


def table_assets(study: Study) -> list[Asset]:
    """One asset per stored table, named like `ttp_aarhus.paths`."""
    return [Asset(name=f"ttp_{study.name}.{table}", group="ttp") for table in TABLES]
