"""Our HCLG.fst beside that of Kaldi's mkgraph.sh, for triphones that Kaldi trains on AN4.

python -m recipes.bench.kaldi KALDI AN4 -o OUT [--lm LM]

KALDI is egs/wsj/s5 of Kaldi's source, and Kaldi's programs are on the PATH. Without --lm, both graphs decode
AN4's test set under a bigram. With it, both are built for that English model, and the builds are timed.
"""

import argparse
import os
import shlex
import shutil
import sys
from pathlib import Path

import wfst
from recipes.bench.processes import COST_COLUMNS, RUNS, WFST, Cost, in_turns, measure
from recipes.command import run
from recipes.corpora import an4_lexicon, an4_utterances
from recipes.table import format_table
from wfst.acoustic.hmm_set import HmmSet
from wfst.acoustic.load import open_model
from wfst.data.transcripts import read_transcripts
from wfst.files.output import write_text
from wfst.fst.binary import read_fst

SCALE = 1 / 12
FEATURES = """apply-cmvn --utt2spk=ark:test/utt2spk scp:test/cmvn.scp scp:test/feats.scp ark:- |
    add-deltas ark:- ark:-"""
OURS = shlex.join(WFST)


def shell(script: str) -> tuple[Cost, str]:
    return measure("bash", "-eo", "pipefail", "-c", script)


def write_data(folder: Path, utterances: list[wfst.Utterance]) -> None:
    """Kaldi wants each id to begin with its speaker."""
    named = sorted((f"{each.speaker}-{each.id}", each) for each in utterances)
    files = {
        "wav.scp": [f"{name} sox {shlex.quote(str(each.path))} -t wav - |" for name, each in named],
        "text": [f"{name} {' '.join(each.words or ()).lower()}" for name, each in named],
        "utt2spk": [f"{name} {each.speaker}" for name, each in named],
    }
    for name, lines in files.items():
        write_text(folder / name, "\n".join([*lines, ""]))
    shell(
        f"""utils/fix_data_dir.sh {folder}
        steps/make_mfcc.sh --nj 1 {folder}
        steps/compute_cmvn_stats.sh {folder}"""
    )


def write_lang(name: str, lexicon: wfst.Lexicon, phones: list[str]) -> None:
    """Kaldi's own lang folder, from the dictionary folder NAME.dict."""
    lines = [f"{word} {' '.join(each.phones)}" for word, said in lexicon.entries.items() for each in said]
    files = {
        "lexicon": ["<unk> SIL", *lines],
        "nonsilence_phones": phones,
        "silence_phones": ["SIL"],
        "optional_silence": ["SIL"],
    }
    shutil.rmtree(f"{name}.dict", ignore_errors=True)
    for file, content in files.items():
        write_text(f"{name}.dict/{file}.txt", "\n".join([*content, ""]))
    wfst.write_lexicon(f"{name}.lexicon", lexicon)
    shell(f"utils/prepare_lang.sh {name}.dict '<unk>' {name}.tmp {name}")


def train(corpus: Path, phones: list[str]) -> None:
    utterances = an4_utterances(corpus, "train")
    write_data(Path("train"), utterances)
    write_data(Path("test"), an4_utterances(corpus, "test"))
    listed = wfst.read_lexicon(an4_lexicon(corpus))
    write_lang("an4", listed.for_words(word.lower() for word in listed.entries), phones)
    sentences = (" ".join(each.words or ()).lower() for each in utterances)
    wfst.save_lm(wfst.train_lm(wfst.Corpus.from_sentences(sentences), k=2), "an4.arpa")
    shell(
        """steps/train_mono.sh --nj 1 train an4 mono
        steps/align_si.sh --nj 1 train an4 mono aligned
        steps/train_deltas.sh 500 4000 train an4 aligned tri"""
    )


def kaldi_builds(lang: str, arpa: Path) -> tuple[Cost, Path]:
    shell(f"rm -rf {lang}/tmp {lang}.kaldi")
    cost, _ = shell(
        f"""arpa2fst --disambig-symbol=#0 --read-symbol-table={lang}/words.txt \
            {shlex.quote(str(arpa))} {lang}/G.fst
        utils/mkgraph.sh {lang} tri {lang}.kaldi"""
    )
    return cost, Path(f"{lang}.kaldi")


def we_build(lang: str, arpa: Path) -> tuple[Cost, Path]:
    cost, _ = shell(
        f"""{OURS} graph --lm {shlex.quote(str(arpa))} --model tri --lexicon {lang}.lexicon -o {lang}.graph
        {OURS} export {lang}.graph --for kaldi -o {lang}.ours"""
    )
    return cost, Path(f"{lang}.ours")


def kaldi_decodes(graph: Path) -> str:
    return (
        f"{FEATURES} | gmm-latgen-faster --acoustic-scale={SCALE} --beam=13 --max-active=7000 "
        f"--allow-partial tri/final.mdl {graph}/HCLG.fst ark:- ark:/dev/null ark,t:- | "
        f"utils/int2sym.pl -f 2- {graph}/words.txt > heard.txt"
    )


def error_rates() -> str:
    theirs = kaldi_builds("an4", Path("an4.arpa"))[1]
    ours = we_build("an4", Path("an4.arpa"))[1]
    shell(f"{FEATURES} | gmm-compute-likes tri/final.mdl ark:- ark:likes.ark")
    routes = {
        ("mkgraph.sh", "gmm-latgen-faster"): kaldi_decodes(theirs),
        ("wfst", "gmm-latgen-faster"): kaldi_decodes(ours),
        ("wfst", "wfst decode"): f"{OURS} decode an4.graph likes.ark -o heard.txt",
        ("mkgraph.sh", "wfst decode"): f"{OURS} decode {theirs}/HCLG.fst likes.ark "
        f"--words {theirs}/words.txt --model tri -o heard.txt",
    }
    rows = []
    for route, script in routes.items():
        shell(script)
        rows.append([*route, wfst.score(read_transcripts("test/text"), read_transcripts("heard.txt")).wer])
    return format_table(["Graph", "Decoder", "WER"], rows, labels=2)


def build_costs(lm: Path, phones: list[str], runs: int) -> str:
    wfst.save_lm(lm, arpa := Path("large.arpa"))
    words = wfst.load_lm(lm).words[3:]
    lexicon = open_model("en-us").pronunciations(words)
    assert lexicon is not None
    write_lang("large", lexicon.for_words(words), phones)
    builders = {"wfst": lambda: we_build("large", arpa), "Kaldi": lambda: kaldi_builds("large", arpa)}
    rows = [
        [name, read_fst(folder / "HCLG.fst").num_arcs, *cost]
        for name, (cost, folder) in in_turns(builders, runs).items()
    ]
    return format_table(["From ARPA to HCLG.fst", "Arcs", *COST_COLUMNS], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kaldi", type=Path, help="the folder egs/wsj/s5 of Kaldi's source")
    parser.add_argument("an4", type=Path, help="the folder of github.com/cmusphinx/an4")
    parser.add_argument("--lm", type=Path, help="an English language model, whose builds are timed")
    parser.add_argument("--runs", type=int, default=RUNS)
    parser.add_argument("-o", "--output", type=Path, required=True, help="keeps the trained model")
    arguments = parser.parse_args()
    if not (shutil.which("gmm-latgen-faster") and (arguments.kaldi / "utils/mkgraph.sh").is_file()):
        sys.exit("error: this needs Kaldi's programs on the PATH, and its folder egs/wsj/s5.")
    corpus = arguments.an4.resolve()
    lm = arguments.lm and arguments.lm.resolve()
    scripts = arguments.kaldi.resolve()
    write_text(arguments.output / "path.sh", "export LC_ALL=C PATH=$PWD/utils:$PATH\n")
    write_text(arguments.output / "conf/mfcc.conf", "--use-energy=false\n")
    os.chdir(arguments.output)
    os.environ["LC_ALL"] = "C"
    for name in ("steps", "utils"):
        if not Path(name).exists():
            Path(name).symlink_to(scripts / name)
    # The model has every English phone, so that it serves a large lexicon too.
    units = open_model("en-us").units
    assert isinstance(units, HmmSet)
    phones = [phone for phone in units.phones if phone.isalpha() and phone != "SIL"]
    if not Path("tri/final.mdl").exists():
        train(corpus, phones)
    print(build_costs(lm, phones, arguments.runs) if lm else error_rates())


if __name__ == "__main__":
    run(main)
