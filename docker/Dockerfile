# One image for every Airflow component. The build context is the repository's root.
FROM python:3.11-slim-bookworm AS build

RUN python -m venv /opt/venv
WORKDIR /source
COPY requirements.txt pyproject.toml README.md LICENSE ./
COPY ttp_pipeline ttp_pipeline
COPY sql sql
COPY dags dags
RUN --mount=type=cache,target=/root/.cache/pip /opt/venv/bin/pip install --constraint requirements.txt ".[celery]"


FROM python:3.11-slim-bookworm

# osmium's wheel links to the system's Expat.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/*
# Open to any user id, so that the containers can run as the owner of the shared folder.
RUN useradd --uid 50000 --user-group --home-dir /opt/airflow airflow \
    && install --directory --mode 1777 /opt/airflow
COPY --from=build /opt/venv /opt/venv
COPY docker/start-api-server /usr/local/bin/

ENV PATH=/opt/venv/bin:$PATH \
    USER=airflow \
    HOME=/opt/airflow \
    AIRFLOW_HOME=/opt/airflow \
    NUMBA_CACHE_DIR=/opt/airflow/numba \
    AIRFLOW__CORE__DAGS_FOLDER=/opt/venv/lib/python3.11/site-packages/ttp_pipeline/dags
USER 50000:50000
WORKDIR /opt/airflow
CMD ["ttp", "--help"]
