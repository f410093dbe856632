#!/bin/bash
# Runs inside the emulated machine. It takes scripts from the second serial port, and answers with how they ended.
exec 3<>/dev/ttyS1
stty raw -echo <&3
echo ready >&3
while read -r script <&3; do
  base64 -d <<<"$script" >/run/script
  bash -e -o pipefail /run/script </dev/null >/run/out 2>/run/err 3>&-
  echo "$? $(base64 -w0 /run/out) $(base64 -w0 /run/err)" >&3
done
