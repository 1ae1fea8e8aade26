# Sourced by the checks here: moves to a scratch directory, where they make projects from the file $readme.
here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

maven() { mvn -B -ntp -q "$@"; }

# The lines of the README's code block that follows <!-- $1 -->.
snippet() {
    awk -v mark="<!-- $1 -->" '$0 == mark { found = 1; next } found && /^```/ { if (fences++) exit; next } fences' "$readme"
}

# A <dependency> on group:artifact:version.
dependency() {
    printf '<dependency><groupId>%s</groupId><artifactId>%s</artifactId><version>%s</version></dependency>\n' ${1//:/ }
}

# Replaces each line "@name@" of a template by that snippet.
fill() {
    while IFS= read -r line; do
        if [[ $line =~ ^\ *@([a-z]+)@$ ]]; then snippet "${BASH_REMATCH[1]}"; else printf '%s\n' "$line"; fi
    done <"$here/$1"
}

# Makes a project in directory $1 with the dependencies $2. Its build copies their jars to target/lib.
new_project() {
    mkdir -p "$1/src/main/java"
    sed -e '/@dependencies@/{r /dev/stdin' -e 'd}' "$here/pom.template" <<<"$2" >"$1/pom.xml"
}

add_app() { fill App.template >"$1/src/main/java/App.java"; }

# Runs App with the given options of java.
run_app() {
    [[ -f key.p12 ]] || keytool -genkeypair -keystore key.p12 -storepass throwaway -keyalg EC -alias app \
        -dname CN=localhost -ext san=dns:localhost 2>/dev/null
    timeout 60 java "$@" App
}
