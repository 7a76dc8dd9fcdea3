# From the repository's root: docker build -f deploy/kubernetes/Dockerfile -t ratecube .
FROM python:3.12-slim

COPY pyproject.toml README.md LICENSE /source/
COPY ratecube /source/ratecube
RUN pip install --no-cache-dir "/source[s3]" && rm -r /source

RUN useradd --create-home --uid 1000 ratecube
USER 1000
WORKDIR /home/ratecube
# Kernels are compiled for the processor that they meet, so each pod compiles its own.
ENV NUMBA_CACHE_DIR=/tmp/kernels
CMD ["ratecube", "--help"]
