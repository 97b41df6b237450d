#!/bin/sh
# Make the passwords and Dask's certificates that compose.yaml needs, beside it. What exists is kept.
set -eu
[ $# -eq 1 ] || { echo "usage: $0 WORKSPACE" >&2; exit 2; }
mkdir -p "$1"
workspace=$(cd "$1" && pwd)
cd "$(dirname "$0")"
umask 077

[ -f .env ] || cat > .env <<END
WINDSCEN_FOLDER="$workspace"
WINDSCEN_USER=$(id -u):$(id -g)
PREFECT_PASSWORD=$(openssl rand -hex 24)
POSTGRES_PASSWORD=$(openssl rand -hex 24)
WINDSCEN_WEBHOOK_TOKEN=$(openssl rand -hex 24)
END
[ -f secrets.env ] || echo "# For the flows: WINDSCEN_NOTIFY_URLS, AWS_ACCESS_KEY_ID, CDSAPI_KEY and so on." > secrets.env

if [ ! -f tls/dask.pem ]; then
  mkdir -p tls
  cd tls
  new="openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 3650"
  $new -subj /CN=windscen-ca -addext keyUsage=critical,keyCertSign -keyout ca.key -out ca.pem
  $new -subj /CN=windscen-dask -addext basicConstraints=CA:FALSE -CA ca.pem -CAkey ca.key -keyout dask.key -out dask.crt
  cat dask.key dask.crt > dask.pem
  rm ca.key dask.key dask.crt  # with the authority's key gone, no other certificate can join
fi
echo "Ready. Prefect's login is admin: and the PREFECT_PASSWORD in .env"
