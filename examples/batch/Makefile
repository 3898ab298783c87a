# Test every matrix in a folder and gather one CSV:  make -j ADJUST=holm
NODALTEST ?= nodaltest
DATA ?= data
OUT ?= build
# The sizes of the matrices, and the options that choose their null.
SIZES ?= 16 24
STATISTIC ?= score
DIAGONAL ?= missing
DRAWS ?= 20000
# holm, bh, or empty for none.
ADJUST ?=

# make runs the jobs side by side, so each keeps to one process.
COMMON := --statistic $(STATISTIC) --diagonal $(DIAGONAL) --tables $(OUT)/tables --jobs 1
TABLE := $(OUT)/tables/$(STATISTIC)_m%_p1_$(DIAGONAL)_n$(DRAWS).h5
TABLES := $(patsubst %,$(TABLE),$(SIZES))
RUN := $(OUT)/$(STATISTIC)_$(DIAGONAL)
RESULTS := $(patsubst $(DATA)/%.csv,$(RUN)/%.json,$(sort $(wildcard $(DATA)/*.csv)))

# Gathering is quick and depends on ADJUST, so it always runs.
.PHONY: $(OUT)/results.csv
.DELETE_ON_ERROR:
.SECONDARY: $(TABLES)

$(OUT)/results.csv: $(RESULTS)
	$(NODALTEST) gather $^ $(if $(ADJUST),--adjust $(ADJUST)) -o $@

$(RUN)/%.json: $(DATA)/%.csv $(TABLES) | $(RUN)
	$(NODALTEST) test $< $(COMMON) --null table --format json -o $@

$(TABLE):
	$(NODALTEST) simulate-null -m $* $(COMMON) --draws $(DRAWS) --field path

$(RUN):
	mkdir -p $@
