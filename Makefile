# Set these on the command line, as in: make lm K=4 PF=3 TEXT="my notes.txt"
# They are remembered in OUT/settings.txt, and hold for later targets in that OUT.
# A step runs again only when its options or the contents of its inputs have changed.

TEXT = recipes/demo/questions.txt
AUDIO = recipes/demo/audio
# What the recordings say; by default the file `text` in the AUDIO folder.
REF =
K = 3
PF = 1
MODEL = en-us
# Left empty, these take the acoustic model's defaults.
LEXICON =
ALPHA =
BEAM =
# NORMALIZE=1 if TEXT and REF are prose, with capitals and punctuation.
NORMALIZE =
# openfst leaves each stage's FST in OUT/stages; direct is faster; auto takes openfst for a small model.
COMPILER = auto
FOR = openfst
GRID = -k 2-4 --pf 1,2,4 --alpha 2,6,10,14
OUT = exp
# Further options for each command.
LM_FLAGS =
GRAPH_FLAGS =
DECODE_FLAGS =
EXPORT_FLAGS =
# For `make bench`: corpus folders, beside a large TEXT, and the names of other benchmarks to run, or all.
LIBRISPEECH_TEST =
LIBRISPEECH_TUNE =
AN4 =
ATIS =
KALDI =
KENLM =
PYCTCDECODE =
EWT =
ELTEC =
ONLY =
PYTHON = python3
VENV = .venv

GIVEN := $(foreach name,$(.VARIABLES),$(if $(filter command,$(firstword $(origin $(name)))),$(name)))

# These reach the shell through the environment, unexpanded, so any character in them is safe.
VERBATIM = TEXT AUDIO REF K PF MODEL LEXICON ALPHA BEAM COMPILER FOR OUT PYTHON VENV \
	LIBRISPEECH_TEST LIBRISPEECH_TUNE AN4 ATIS KALDI KENLM PYCTCDECODE EWT ELTEC
$(foreach name,$(VERBATIM),$(eval override $(name) := $$(value $(name))))

OF_LM = TEXT K PF NORMALIZE LM_FLAGS
OF_GRAPH = MODEL LEXICON ALPHA COMPILER GRAPH_FLAGS
OF_DECODE = AUDIO BEAM DECODE_FLAGS
SETTINGS = $(OF_LM) $(OF_GRAPH) $(OF_DECODE) REF FOR EXPORT_FLAGS GRID
STORED := '$(subst ','\'',$(OUT))/settings.txt'
# The benchmarks take only what they are given.
ifneq ($(MAKECMDGOALS),bench)
REMEMBERED := $(filter $(SETTINGS),$(shell sed -n 's/=.*//p' $(STORED) 2>/dev/null))
endif
$(foreach name,$(filter-out $(GIVEN),$(REMEMBERED)), \
	$(eval override $(name) := $$(shell sed -n 's/^$(name)=//p' $$(STORED))))
export $(VERBATIM) $(SETTINGS)

PY = "$$VENV/bin/python"
WFST = "$$VENV/bin/wfst"
PIP = $(PY) -m pip install --quiet --disable-pip-version-check
STEP = $(PY) -m recipes.step
# A step keeps its own settings once it has worked, so that a mistake is not kept. The goal keeps all.
REMEMBER = $(PY) -m recipes.remember
KEEP = $(REMEMBER) save $(filter $(if $(filter $@,$(MAKECMDGOALS)),$(SETTINGS),$(1)),$(GIVEN))
PROSE = $(if $(filter-out 0,$(NORMALIZE)),--normalize)
ACOUSTICS = --model "$$MODEL" $(if $(LEXICON),--lexicon "$$LEXICON")
SCORE = if [ -n "$$REF" ] || [ -f "$$AUDIO/text" ]; \
	then $(WFST) score "$${REF:-$$AUDIO/text}" "$$OUT/hyp.txt" $(PROSE) $(1); \
	else echo "For the error rate, give the transcripts as REF=FILE."; fi

.PHONY: help setup recall demo lm graph decode score export sweep test bench

help:
	@echo 'make demo    text to model to graph to words     TEXT= AUDIO= REF= NORMALIZE=1'
	@echo 'make lm      train a k-TSS model and its G.fst   TEXT= K= PF='
	@echo 'make graph   compile it into a decoding graph    MODEL= LEXICON= ALPHA= COMPILER='
	@echo 'make decode  recognise recordings                AUDIO= BEAM='
	@echo 'make score   measure the error rate              REF='
	@echo 'make export  write the graph for another decoder FOR= EXPORT_FLAGS='
	@echo 'make sweep   compare settings, with a report     GRID='
	@echo 'make test    run the tests'
	@echo 'make bench   run the headline benchmarks         TEXT= LIBRISPEECH_TEST= LIBRISPEECH_TUNE= AN4= ATIS= KALDI= ONLY='
	@echo 'Results go to OUT=exp, which remembers these settings. Every target sets up .venv if it needs to.'

# Only pocketsphinx's model is used, so where it has no wheel, that of another platform serves.
setup:
	@cmp -s pyproject.toml "$$VENV/installed.toml" || { \
		echo "Installing into $$VENV" && \
		{ test -x $(PY) || "$$PYTHON" -m venv "$$VENV"; } && \
		{ $(PIP) --only-binary :all: pocketsphinx 2>/dev/null || \
		$(PIP) --only-binary :all: --no-deps pocketsphinx --python-version 3.11 --platform manylinux2014_x86_64 \
			--target "$$($(PY) -c 'import sysconfig; print(sysconfig.get_path("platlib"))')"; } && \
		$(PIP) --prefer-binary -e ".[dev]" && \
		cp pyproject.toml "$$VENV/installed.toml"; }

recall: setup
	@$(if $(REMEMBERED),$(REMEMBER) begin $(GIVEN))

lm: recall
	@$(REMEMBER) protect $(GIVEN)
	@$(STEP) lm train "$$TEXT" -k "$$K" --pf "$$PF" $(PROSE) $(LM_FLAGS) \
		--fst "$$OUT/G.fst" -o "$$OUT/model.lm"
	@$(call KEEP,$(OF_LM))

graph: lm
	@$(STEP) graph --lm "$$OUT/model.lm" $(ACOUSTICS) $(if $(ALPHA),--alpha "$$ALPHA") \
		--compiler "$$COMPILER" --stages "$$OUT/stages" $(GRAPH_FLAGS) -o "$$OUT/graph"
	@$(call KEEP,$(OF_GRAPH))

decode: graph
	@$(STEP) decode "$$OUT/graph" "$$AUDIO" $(if $(BEAM),--beam "$$BEAM") $(DECODE_FLAGS) -o "$$OUT/hyp.txt"
	@$(call KEEP,$(OF_DECODE))

score: decode
	@$(call SCORE,--aligned)
	@$(KEEP)

demo: decode
	@echo; cat "$$OUT/hyp.txt"; echo
	@$(SCORE)
	@$(KEEP)
	@[ "$$AUDIO" != recipes/demo/audio ] || echo "These recordings are synthetic. Try your own: make demo TEXT=... AUDIO=..."

# A Vosk model brings its own acoustics and lexicon, and OpenGrm needs none, so they take the LM.
ifeq ($(FOR),vosk)
export: lm
EXPORTED = "$$OUT/model.lm" $(ACOUSTICS)
else ifeq ($(FOR),opengrm)
export: lm
EXPORTED = "$$OUT/model.lm"
else
export: graph
EXPORTED = "$$OUT/graph"
endif
export:
	@$(STEP) export $(EXPORTED) --for "$$FOR" $(EXPORT_FLAGS) -o "$$OUT/$$FOR"
	@$(KEEP)

# Every model hears the demo's clean recordings without a mistake, so a sweep takes the noisy ones.
SWEPT = $(if $(filter AUDIO,$(GIVEN) $(REMEMBERED)),"$$AUDIO",recipes/demo/noisy)
SWEEP = sweep "$$TEXT" $(if $(AUDIO),--data $(SWEPT) $(ACOUSTICS)) $(if $(REF),--ref "$$REF") $(PROSE) \
	$(GRID) --cache "$$OUT/cache" -o "$$OUT/sweep"
sweep: recall
	@echo wfst $(SWEEP)
	@$(WFST) $(SWEEP)
	@$(KEEP)

test: setup
	$(PY) -m pytest -n auto --maxprocesses 4 --dist loadfile

bench: setup
	@$(PY) -m recipes.bench $(if $(filter-out recipes/demo/questions.txt,$(TEXT)),--text "$$TEXT") \
		$(if $(LIBRISPEECH_TEST),--librispeech-test "$$LIBRISPEECH_TEST") \
		$(if $(LIBRISPEECH_TUNE),--librispeech-tune "$$LIBRISPEECH_TUNE") \
		$(if $(AN4),--an4 "$$AN4") $(if $(ATIS),--atis "$$ATIS") $(if $(KALDI),--kaldi "$$KALDI") \
		$(if $(KENLM),--kenlm "$$KENLM") $(if $(PYCTCDECODE),--pyctcdecode "$$PYCTCDECODE") \
		$(if $(EWT),--ewt "$$EWT") $(if $(ELTEC),--eltec "$$ELTEC") \
		-o "$$OUT/bench" $(ONLY)
