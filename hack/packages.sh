#!/usr/bin/env bash
# Makes sure that system programs are present, and installs those that are not with apt-get.
#   hack/packages.sh PROGRAM=DEBIAN_PACKAGE...
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

missing=()
for need in "$@"; do
  command -v "${need%=*}" >/dev/null || missing+=("${need#*=}")
done
[ ${#missing[@]} -gt 0 ] || exit 0

if ! command -v apt-get >/dev/null; then
  echo "Please install your system's equivalent of these Debian packages: ${missing[*]}" >&2
  exit 1
fi
echo "Installing ${missing[*]}." >&2
as_root=(env DEBIAN_FRONTEND=noninteractive)
[ "$(id -u)" = 0 ] || as_root=(sudo "${as_root[@]}")
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" apt-get install -qq -y --no-install-recommends "${missing[@]}"
