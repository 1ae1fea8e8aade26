#!/usr/bin/env bash
# Runs the benchmarks and writes benchmarks/target/results.md and speed.svg. Leave the machine idle meanwhile.
# Usage: scripts/bench.sh [JVMs [section ...]]
# Sections: sockets two-loops latency stream host cells handshakes memory pair scaling. host needs h2load.
set -euo pipefail
cd "$(dirname "$0")/.."

mvn -B -q -Dquick -pl benchmarks -am compile dependency:build-classpath -Dmdep.outputFile=target/classpath
cd benchmarks/target
java -cp "$PWD/classes:$(cat classpath)" dev.biopair.benchmarks.Report "$@"
