#!/usr/bin/env bash
# Makes an authority for one cluster, and from it a certificate for each role:
#   make-certificates.sh FOLDER [DAYS]
# Dask checks who signed a certificate, not its host name, so all workers share one.
set -euo pipefail
folder=${1:?usage: make-certificates.sh FOLDER [DAYS]}
days=${2:-365}

umask 077
mkdir -p -- "$folder"
cd -- "$folder"
if [[ -e ca.pem ]]; then
    echo "$folder has certificates already. Choose another folder." >&2
    exit 2
fi

new_key() { openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out "$1.key"; }
request() { openssl req -new -key "$1.key" -subj "/CN=ratecube $1"; }

new_key ca
request ca | openssl x509 -req -signkey ca.key -days "$days" -out ca.pem -extfile <(printf '%s\n' \
    basicConstraints=critical,CA:TRUE keyUsage=critical,keyCertSign subjectKeyIdentifier=hash)
for role in scheduler worker client; do
    new_key "$role"
    request "$role" | openssl x509 -req -CA ca.pem -CAkey ca.key -days "$days" -out "$role.pem" \
        -set_serial "0x$(openssl rand -hex 16)" -extfile <(printf '%s\n' \
        basicConstraints=critical,CA:FALSE keyUsage=critical,digitalSignature \
        extendedKeyUsage=serverAuth,clientAuth authorityKeyIdentifier=keyid)
done
rm ca.key # nobody can sign another
echo "Give each host ca.pem, and the .pem and .key of its own role, from $folder."
