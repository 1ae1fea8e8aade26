#!/bin/sh
# Builds the library, then runs a client and a server on loopback with TLS inside a length framing.
# Needs a JDK (17 or later) and Maven.
set -eu

jdk=${JAVA_HOME:+$JAVA_HOME/bin/}
command -v "${jdk}keytool" >/dev/null || { echo "demo.sh needs ${jdk}keytool" >&2; exit 1; }

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 1' HUP INT TERM

echo "Making a throw-away certificate for localhost..."
password=throw-away
"${jdk}keytool" -genkeypair -keyalg EC -alias demo -dname CN=localhost -ext san=dns:localhost -validity 1 \
  -keystore "$work/demo.p12" -storepass "$password" >"$work/log" 2>&1 || { cat "$work/log" >&2; exit 1; }

echo "Building..."
"$(dirname "$0")/examples/run" Demo "$work/demo.p12" "$password"
