"""Usage: options.py RELEASED_JAR TODAYS_JAR. Today's proxy takes every released subcommand, option and form of value."""

import re
import sys

from rig import framings, run

# By the label in --help. A target's port 0 parses and is then refused, so no proxy starts.
VALUES = {
    "HOST:PORT": ["127.0.0.1:0", "[::1]:0", "localhost:0"],
    "TIME": ["0", "30", "1.5", "500ms", "30s", "5m", "1h"],
    "FILE": ["missing.pem"],
    "NAME": ["localhost"],
    "PATH": ["/"],
    "N": ["1"],
    "LIST": ["TLS_AES_128_GCM_SHA256"],
    "VERSION": ["1.2", "1.3"],
    "URI": ["spiffe://example/service"],
}
HELP = ["-h", "--help", "-V", "--version"]
# The documented exit code of a fault at start; arguments that cannot be parsed give 2.
PARSED = 1


def command_lines(jar, command):
    """A few command lines that between them hold each name and each value of every option in --help."""
    options = []
    usage = run(jar, command, "--help").stdout
    for names, label in re.findall(r"^ {2,6}(-[\w-]+(?:, -[\w-]+)*)(?:=(\S+))?", usage, re.MULTILINE):
        names = names.split(", ")
        if names[0] not in HELP:
            values = framings(jar) if "--framing" in names else VALUES[label] if label else [None]
            options.append([[name, value] if value else [name] for name in names for value in values])
    for turn in range(max(map(len, options))):
        yield [command, *(word for uses in options for word in uses[turn % len(uses)])]


def cases(jar):
    commands = re.findall(r"^  (\w\S*)", run(jar, "--help").stdout.partition("Commands:")[2], re.MULTILINE)
    if not commands:
        sys.exit(f"No subcommands in the --help of {jar}")
    yield from (([option], 0) for option in HELP)
    for command in commands:
        yield from (([command, option], 0) for option in HELP)
        yield from ((line, PARSED) for line in command_lines(jar, command))


released, today = sys.argv[1:]
for arguments, code in cases(released):
    result = run(today, *arguments)
    # The JVM's own failures exit with 1 too.
    if result.returncode != code or code == PARSED and not result.stderr.startswith("bio-proxy: "):
        sys.exit(f"Today's proxy does not take: {' '.join(arguments)}\n{result.stderr}")
print("The proxy keeps its subcommands, options and values.")
