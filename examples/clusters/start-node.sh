#!/usr/bin/env bash
# Runs one node of a Ray cluster until it is interrupted. Further arguments go to `ray start`.
#
#   start-node.sh head          on the first machine, which makes the token if there is none
#   start-node.sh HEAD:6379     on each of the others, once the token has been copied there
set -euo pipefail

role=${1:?usage: start-node.sh head|HOST:PORT [options of ray start]}
shift

export RAY_AUTH_MODE=token
export RAY_AUTH_TOKEN_PATH=${RAY_AUTH_TOKEN_PATH:-$HOME/.ray/auth_token}
export RAY_USAGE_STATS_ENABLED=0

if [ "$role" = head ]; then
  if [ ! -s "$RAY_AUTH_TOKEN_PATH" ]; then
    mkdir -p "$(dirname "$RAY_AUTH_TOKEN_PATH")"
    (umask 077 && python -c 'import secrets; print(secrets.token_hex())' >"$RAY_AUTH_TOKEN_PATH")
  fi
  exec ray start --block --head --include-dashboard=false "$@"
fi

if [ ! -s "$RAY_AUTH_TOKEN_PATH" ]; then
  echo "Copy the head's token to $RAY_AUTH_TOKEN_PATH on this machine first." >&2
  exit 1
fi
exec ray start --block --address="$role" "$@"
