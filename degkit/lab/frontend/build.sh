#!/usr/bin/env bash
# Rebuild degkit/lab/bundle from the TypeScript source. Needs Node 20.19 or later.
# With --check, change nothing and fail if the committed bundle differs.
set -euo pipefail
source=$(cd "$(dirname "$0")" && pwd)
bundle=$(dirname "$source")/bundle
case "${1:-}" in "" | --check) ;; *) echo "Usage: $0 [--check]" >&2; exit 2 ;; esac

# Building elsewhere keeps node_modules out of the Python package.
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp -R "$source/." "$work"
(cd "$work" && npm ci --ignore-scripts --no-audit --no-fund --prefer-offline && npm run build)

if [ "${1:-}" != --check ]; then
  rm -rf "$bundle"
  cp -R "$work/bundle" "$bundle"
elif diff -rq "$bundle" "$work/bundle"; then
  echo "The committed bundle matches its source."
else
  echo "The committed bundle is stale. Run: bash degkit/lab/frontend/build.sh" >&2
  exit 1
fi
