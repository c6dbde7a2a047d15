# Sourced, not run: puts a .NET SDK that global.json accepts on PATH, or says how to get one and exits.
# shellcheck shell=bash

export DOTNET_CLI_TELEMETRY_OPTOUT=1 DOTNET_NOLOGO=1

# Takes the repository's root, since `dotnet --version` fails there unless an installed SDK satisfies global.json.
require_dotnet() {
    local candidate
    for candidate in "$(command -v dotnet)" "${DOTNET_ROOT:+$DOTNET_ROOT/dotnet}" "${HOME:+$HOME/.dotnet/dotnet}" \
        /usr/share/dotnet/dotnet /usr/lib/dotnet/dotnet; do
        if [[ -x $candidate ]] && (cd "$1" && "$candidate" --version) &>/dev/null; then
            # Built programs find their runtime through DOTNET_ROOT.
            DOTNET_ROOT=$(dirname "$(readlink -f "$candidate")")
            export DOTNET_ROOT PATH=$DOTNET_ROOT:$PATH
            return
        fi
    done

    echo "Motley needs the .NET 10 SDK, and none was found." >&2
    echo "Install it (the package dotnet-sdk-10.0, or https://dot.net), or set DOTNET_ROOT to the folder that holds it." >&2
    exit 1
}

build_release() {
    in_release build "$@"
}

# Takes the arguments of `dotnet`. One compiler for all the projects halves the time; it is this build's own, and ends with it.
in_release() {
    local status=0 compiler=motley-$$
    DOTNET_TieredPGO=0 dotnet "$@" --configuration Release --verbosity quiet -nodeReuse:false -p:SharedCompilationId=$compiler ||
        status=$?
    dotnet "$DOTNET_ROOT/sdk/$(dotnet --version)/Roslyn/bincore/VBCSCompiler.dll" -shutdown -pipename:$compiler &>/dev/null || true
    return $status
}
