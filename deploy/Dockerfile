# Build it in the checkout's top folder:  docker build -f deploy/Dockerfile -t hxri .
FROM docker.io/library/debian:12-slim

RUN apt-get update \
    && apt-get install -y --no-install-recommends python3-venv \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 1000 --create-home hxri

# These are named one by one, so that no key or zone in the checkout gets into the image.
COPY pyproject.toml requirements.txt README.md LICENSE /src/
COPY hxri /src/hxri
COPY templates /src/templates
COPY static /src/static
RUN python3 -m venv /opt/hxri \
    && /opt/hxri/bin/pip install --no-cache-dir -r /src/requirements.txt /src

USER 1000
ENV PATH=/opt/hxri/bin:$PATH
EXPOSE 8000
CMD ["hxri", "serve", "--host", "0.0.0.0"]
