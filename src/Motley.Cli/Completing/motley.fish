# Completion of motley for fish. To load it: motley completion fish | source
function __motley_complete
    set -l words (commandline --current-process --tokenize --cut-at-cursor)
    set -l start (commandline --current-token --cut-at-cursor)
    set -l program (string replace --regex '^~/' "$HOME/" -- $words[1])
    set -l choices ($program complete -- $words[2..] "$start" 2>/dev/null)
    if test "$choices" = :files
        __fish_complete_path "$start"
    else
        string join \n -- $choices
    end
end

complete --command motley --no-files --arguments '(__motley_complete)'
