#!/usr/bin/env bash
# Runs the benchmarks and writes benchmarks/target/results.md and speed.svg. Leave the machine idle meanwhile.
# Usage: scripts/bench.sh [JVMs [section ...]]
# Sections: programs sockets two-loops latency stream cells handshakes memory pair scaling.
# programs needs h2load and redis-server.
set -euo pipefail
cd "$(dirname "$0")/.."

mvn -B -q -Dquick -pl benchmarks -am compile dependency:build-classpath -Dmdep.outputFile=target/classpath
cd benchmarks/target
java -cp "$PWD/classes:$(cat classpath)" dev.biopair.benchmarks.Report "$@"
