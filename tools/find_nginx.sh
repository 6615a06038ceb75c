#!/usr/bin/env bash
# Prints the path of nginx. If the system has none, one is put in the folder $1, without root.
set -euo pipefail

if PATH="$PATH:/usr/sbin" command -v nginx; then
  exit
fi
mkdir -p "$1"
cd "$1"
if command -v micromamba > /dev/null; then
  micromamba create -q -y -p "$PWD/conda" -c conda-forge nginx >&2
  echo "$PWD/conda/sbin/nginx"
elif command -v apt-get > /dev/null; then
  apt-get download -q nginx >&2
  dpkg -x nginx_*.deb .
  echo "$PWD/usr/sbin/nginx"
else
  echo "install nginx, or micromamba to fetch it" >&2
  exit 1
fi
