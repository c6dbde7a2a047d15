#compdef motley
# Completion of motley for zsh. To load it, after compinit: source <(motley completion zsh)
_motley() {
    local -a choices
    choices=(${(f)"$(${(Q)words[1]/#\~\//$HOME/} complete -- "${(@Q)words[2,CURRENT-1]}" "$PREFIX" 2>/dev/null)"})
    if [[ ${choices[1]-} == :files ]]; then
        _files
    else
        compadd -a choices
    fi
}

if [[ ${funcstack[1]-} == _motley ]]; then
    _motley "$@"
else
    compdef _motley motley
fi
