#!/usr/bin/env bash
# A standing scheduler that takes only holders of the cluster's certificates:
#   scheduler.sh CERTIFICATES_FOLDER HOST [PORT]
set -euo pipefail
certificates=${1:?usage: scheduler.sh CERTIFICATES_FOLDER HOST [PORT]}

# Its web pages take no certificate, so they stay on loopback.
exec dask scheduler --protocol tls --host "${2:?give the address to listen on}" --port "${3:-8786}" \
    --no-dashboard --dashboard-address 127.0.0.1:0 \
    --tls-ca-file "$certificates/ca.pem" \
    --tls-cert "$certificates/scheduler.pem" --tls-key "$certificates/scheduler.key"
