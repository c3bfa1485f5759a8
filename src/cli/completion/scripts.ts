import { ANYTHING, type Case, FILES, OWN_COMMANDS, type Word } from './words.ts';

// The scripts list every word and never run the command, since the real aisloader would start a load.

export const SCRIPTS = new Map<string, (cases: readonly Case[]) => string>([
  ['bash', bash],
  ['zsh', zsh],
  ['fish', fish],
]);

/** For bash and zsh. It sets `reply` to the words for `$cur`, and `lead` to the part of `$cur` before them. */
function chooser(cases: readonly Case[], spell: (word: Word) => string): string {
  const quoted = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;
  const branch = ({ keys, words }: Case): string =>
    `    ${keys.join('|')}) reply=(${words.map((word) => quoted(spell(word))).join(' ')}) ;;`;
  return `_loader_words() {
  case $1 in
${cases.map(branch).join('\n')}
    *) reply=(); return 1 ;;
  esac
}

_loader_choose() {
  local command=loader place=first takes= word
  for word in "$@"; do
    [[ $word == --?* ]] && word=\${word#-}
    if [[ $command == loader ]]; then
      case $word in ${OWN_COMMANDS.join('|')}) command=$word; continue ;; esac
    fi
    [[ $command == loader || $command == tail ]] && command=load
    if [[ -n $takes ]]; then takes=
    elif [[ $command == compose && $word == -- ]]; then command=tail place=first
    elif [[ $word != -* ]]; then place=more
    elif [[ $word != *=* ]] && _loader_words "$command:$word"; then takes=$word
    fi
  done
  lead=
  if [[ -n $takes ]]; then _loader_words "$command:$takes"; return; fi
  if [[ $cur != -* ]]; then _loader_words "$command:$place" && return; fi
  [[ $command == loader || $command == tail ]] && command=load
  [[ $cur == --* ]] && lead=-
  if [[ $cur == -*=* ]]; then
    word=\${cur%%=*}=
    _loader_words "$command:\${word#"$lead"}"
    lead=$word
  else
    _loader_words "\${command}:flags"
  fi
}`;
}

function bash(cases: readonly Case[]): string {
  return `${chooser(cases, ({ text }) => text)}

_loader() {
  local rest=\${COMP_LINE:0:COMP_POINT} typed=() reply=() cur lead word i
  # Bash splits words at = and : too. Join those again.
  for ((i = 0; i <= COMP_CWORD; i++)); do
    if ((i == 0)) || [[ $rest == [[:space:]]* ]]; then
      typed+=('')
      rest=\${rest#"\${rest%%[![:space:]]*}"}
    fi
    word=\${rest:0:\${#COMP_WORDS[i]}}
    rest=\${rest:\${#word}}
    typed[-1]+=$word
  done
  cur=\${typed[-1]}
  _loader_choose "\${typed[@]:1:\${#typed[@]}-2}"
  COMPREPLY=()
  case \${reply[0]-} in
    '${FILES}') compopt -o default; return ;;
    '${ANYTHING}') return ;;
  esac
  for word in "\${reply[@]}"; do
    word=$lead$word
    [[ $word == "$cur"* ]] && COMPREPLY+=("\${word#"\${cur%"$2"}"}")
  done
  if [[ \${COMPREPLY[0]-} == *= ]]; then compopt -o nospace; fi
}

complete -F _loader loader aisloader
`;
}

function zsh(cases: readonly Case[]): string {
  return `#compdef loader aisloader

${chooser(cases, ({ text, about }) => (about ? `${text}:${about}` : text))}

_loader() {
  local cur=$PREFIX lead
  local -a reply whole open
  _loader_choose "\${(@)words[2,CURRENT-1]}"
  compset -p \${#lead}
  case \${reply[1]-} in
    '${FILES}') _files ;;
    '${ANYTHING}' | '') return 1 ;;
    *)
      open=(\${(M)reply:#[^:]#=:*})
      whole=(\${reply:#[^:]#=:*})
      _describe word open -S ''
      _describe word whole
      (( compstate[nmatches] ))
      ;;
  esac
}

if [[ $funcstack[1] == _loader ]]; then _loader "$@"; else compdef _loader loader aisloader; fi
`;
}

function fish(cases: readonly Case[]): string {
  const quoted = (text: string): string => `'${text.replace(/['\\]/g, '\\$&')}'`;
  const spell = ({ text, about }: Word): string => quoted(about ? `${text}\t${about}` : text);
  const branch = ({ keys, words }: Case): string =>
    `    case ${keys.join(' ')}\n      printf '%s\\n' ${words.map(spell).join(' ')}`;
  return `function __loader_words
  switch $argv[1]
${cases.map(branch).join('\n')}
    case '*'
      return 1
  end
end

function __loader_complete
  set -l cur (commandline -ct)
  set -l command loader
  set -l place first
  set -l takes
  for word in (commandline -opc)[2..-1]
    set word (string replace -r -- '^--(.)' '-$1' $word)
    if test $command = loader; and contains -- $word ${OWN_COMMANDS.join(' ')}
      set command $word
      continue
    end
    contains $command loader tail; and set command load
    if test -n "$takes"
      set takes
    else if test "$command $word" = 'compose --'
      set command tail
      set place first
    else if not string match -q -- '-*' $word
      set place more
    else if not string match -q -- '*=*' $word; and __loader_words "$command:$word" >/dev/null
      set takes $word
    end
  end
  set -l lead ''
  set -l reply
  if test -n "$takes"
    set reply (__loader_words "$command:$takes")
  else if string match -q -- '-*' "$cur"; or not set reply (__loader_words "$command:$place")
    contains $command loader tail; and set command load
    string match -q -- '--*' "$cur"; and set lead -
    if string match -q -- '-*=*' "$cur"
      set lead (string replace -r -- '=.*' = $cur)
      set reply (__loader_words $command:(string replace -r -- '^--' - $lead))
    else
      set reply (__loader_words $command:flags)
    end
  end
  switch "$reply[1]"
    case '${FILES}'
      set reply (__fish_complete_path (string sub -s (math (string length -- $lead) + 1) -- "$cur"))
    case '${ANYTHING}'
      return
  end
  printf '%s\\n' $lead$reply
end

complete -c loader -c aisloader -f -a '(__loader_complete)'
`;
}
