#!/usr/bin/env bash
# Runs one Jazzer target of netty-bio-handler, starting from the seeds that it makes itself.
# Usage: scripts/fuzz.sh dev.biopair.netty.HandlerFuzzer [seconds]
set -euo pipefail
target=${1:?name a class such as dev.biopair.netty.HandlerFuzzer}
seconds=${2:-60}
cd "$(dirname "$0")/.."

mvn -B -q -Dquick -pl netty-bio-handler -am test-compile dependency:build-classpath -Dmdep.outputFile=target/classpath
cd netty-bio-handler/target
classpath=$PWD/test-classes:$PWD/classes:$(cat classpath)
corpus=$PWD/fuzz/$target
java -cp "$classpath" dev.biopair.testkit.FuzzSeeds "$target" "$corpus"
java -cp "$classpath" com.code_intelligence.jazzer.Jazzer --target_class="$target" \
    --instrumentation_includes='dev.biopair.**' --custom_hook_includes='dev.biopair.**' \
    -max_total_time="$seconds" -print_final_stats=1 "$corpus"
