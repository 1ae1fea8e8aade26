#!/bin/sh
# Builds the library, then runs a client and a server on loopback with TLS inside a length framing.
# Needs a JDK (17 or later) and Maven.
set -eu
cd "$(dirname "$0")"

jdk=${JAVA_HOME:+$JAVA_HOME/bin/}
for tool in mvn "${jdk}java" "${jdk}keytool"; do
  command -v "$tool" >/dev/null || { echo "demo.sh needs $tool" >&2; exit 1; }
done

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 1' HUP INT TERM

# Shows a command's output only if it fails.
quietly() {
  "$@" >"$work/log" 2>&1 || { cat "$work/log" >&2; exit 1; }
}

echo "Building..."
quietly mvn -B -q -Dquick -Ddemo -pl integration-tests -am compile

echo "Making a throw-away certificate for localhost..."
password=throw-away
quietly "${jdk}keytool" -genkeypair -keyalg EC -alias demo -dname CN=localhost -ext san=dns:localhost -validity 1 \
  -keystore "$work/demo.p12" -storepass "$password"

target=integration-tests/target
"${jdk}java" -cp "$target/classes:$(cat "$target/demo.classpath")" dev.biopair.examples.demo.Demo \
  "$work/demo.p12" "$password"
