#!/usr/bin/env bash
# Packs the sources as BUILD/fieldcast-VERSION.tar.gz. `make dist` runs it.
# Owners, modes and times are fixed, so the same sources give the same bytes, from a clone or from the tarball itself.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

name=fieldcast-$(version)
if is_clone; then time=$(git log -1 --format=%ct); else time=$(date -r Makefile +%s); fi
mkdir -p "$BUILD"
project_files | tar --create --format=gnu --verbatim-files-from --files-from=- --transform="s,^,$name/,S" \
    --owner=0 --group=0 --numeric-owner --mode=u=rwX,go=rX --mtime="@${SOURCE_DATE_EPOCH:-$time}" |
    gzip -n >"$BUILD/$name.partial"
mv "$BUILD/$name.partial" "$BUILD/$name.tar.gz"
echo "$BUILD/$name.tar.gz"
