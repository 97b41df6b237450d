# Build from the repository's root: docker build -f deploy/Dockerfile -t windscen .
FROM python:3.12-slim

COPY pyproject.toml constraints.txt README.md /src/
COPY windscen /src/windscen
COPY flows /src/flows
COPY tasks /src/tasks
RUN pip install --no-cache-dir --compile -c /src/constraints.txt "/src[s3,grib,cds,earthdata]" \
    && rm -r /src \
    && useradd --create-home --uid 1000 windscen \
    && install -d -o windscen /workspace
COPY deploy/prefect.yaml /etc/windscen/prefect.yaml

USER windscen
WORKDIR /workspace
CMD ["windscen", "--help"]
