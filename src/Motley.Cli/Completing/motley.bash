# Completion of motley for bash. To load it: source <(motley completion bash)
_motley() {
    local word words=()

    # Bash makes three words of --flag=value, and may of VOLUME@NAME.
    for word in "${COMP_WORDS[@]:1:COMP_CWORD}"; do
        if ((${#words[@]})) && [[ $word == @ || ${words[-1]} == *@ ]]; then
            words[-1]+=$word
        elif [[ $word != = ]]; then
            words+=("$word")
        fi
    done
    [[ ${COMP_WORDS[COMP_CWORD]} != = ]] || words+=("")

    mapfile -t COMPREPLY < <("${1/#\~\//$HOME/}" complete -- "${words[@]}" 2>/dev/null)
    if [[ ${COMPREPLY[0]-} == :files ]]; then
        COMPREPLY=()
        compopt -o default
    elif [[ ${words[-1]} == *@* && $COMP_WORDBREAKS == *@* ]]; then
        COMPREPLY=("${COMPREPLY[@]/#*@/@}")
    fi
}

complete -F _motley motley
