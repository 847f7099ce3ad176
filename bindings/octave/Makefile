# `make` builds vlcp.mex for Octave, and `make matlab` the MEX file for MATLAB. Others: test, clean.

MKOCTFILE ?= mkoctfile
OCTAVE ?= octave
MEX ?= mex
SOURCES := -I../c/include vlcp.c ../c/lib/libvlcp.a $$(cat ../c/lib/link-flags)

.PHONY: octave matlab library test clean

octave: library
	$(MKOCTFILE) --mex -Wall -Wextra $(SOURCES) -o vlcp.mex

matlab: library
	$(MEX) -largeArrayDims $(SOURCES) -output vlcp

library:
	$(MAKE) -C ../c libraries

test: octave
	$(OCTAVE) --no-gui --norc --no-history --quiet --eval "exit(!test('vlcp.tst', 'normal'))"

clean:
	rm -f vlcp.mex* vlcp.o
