"""The result tables as Airflow assets."""

from airflow.sdk import Asset, AssetAlias

from ttp_pipeline.study import Study
from ttp_pipeline.warehouse.layout import TABLES


def table_assets(study: Study) -> list[Asset]:
    """One asset per stored table, named like `ttp_aarhus.paths`."""
    return [Asset(name=f"ttp_{study.name}.{table}", group="ttp") for table in TABLES]


def late_events(study: Study) -> AssetAlias:
    """Through this, `confirm` sends the tables' events if `publish` was stopped before it could."""
    return AssetAlias(name=f"ttp_{study.name}.published_while_stopping", group="ttp")
