#!/usr/bin/env bash
# This host's workers, by default one a core:
#   workers.sh CERTIFICATES_FOLDER tls://HOST:8786 [COUNT]
set -euo pipefail
certificates=${1:?usage: workers.sh CERTIFICATES_FOLDER tls://HOST:8786 [COUNT]}

# These monitors feed a dashboard that is not served, and take a few percent of each core.
export DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED=False DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL=1s

# Near a memory limit of its own, Dask would pause a worker for good: it has nothing to spill.
exec dask worker "${2:?give the address of the scheduler}" --protocol tls \
    --nworkers "${3:-$(nproc)}" --nthreads 1 --memory-limit 0 \
    --no-dashboard --dashboard-address 127.0.0.1:0 \
    --tls-ca-file "$certificates/ca.pem" \
    --tls-cert "$certificates/worker.pem" --tls-key "$certificates/worker.key"
