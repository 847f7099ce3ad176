# `make` builds lib/libvlcp.a and the shared library. Others: example, test, header, install,
# test-installed, clean.

CARGO ?= cargo
CARGO_TARGET_DIR ?= $(abspath ../../target)
PREFIX ?= /usr/local
CFLAGS ?= -O2 -std=c99 -Wall -Wextra -Werror

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
# The version of the binary interface. It changes only if a program linked before would break.
ABI := 0

ifeq ($(shell uname),Darwin)
SUFFIX := dylib
SONAME := libvlcp.$(ABI).dylib
NAMING := -Wl,-install_name,@rpath/$(SONAME)
else
SUFFIX := so
SONAME := libvlcp.so.$(ABI)
NAMING := -Wl,-soname,$(SONAME)
endif

BUILD := $(CARGO) rustc --release --package vlcp-c --target-dir "$(CARGO_TARGET_DIR)"
RUSTC_FLAGS := -C link-arg=$(NAMING) --print native-static-libs
INSTALLED := $(DESTDIR)$(PREFIX)
TRIAL := $(abspath lib/trial)

.PHONY: libraries example test header install test-installed clean

# lib/link-flags holds what a program needs beside the static library. rustc says so in a note, which
# cargo repeats. The compiler adds libgcc by itself, and with -static it has no libgcc_s.
libraries:
	$(BUILD) -- $(RUSTC_FLAGS)
	mkdir -p lib
	$(BUILD) --color never -- $(RUSTC_FLAGS) 2>&1 | sed -n 's/-lgcc_s //g; s/^note: native-static-libs: //p' > lib/link-flags
	test -s lib/link-flags
	install -C -m 644 "$(CARGO_TARGET_DIR)/release/libvlcp_c.a" lib/libvlcp.a
	install -C "$(CARGO_TARGET_DIR)/release/libvlcp_c.$(SUFFIX)" lib/$(SONAME)
	ln -sf $(SONAME) lib/libvlcp.$(SUFFIX)

example: libraries
	$(CC) $(CFLAGS) -Iinclude example.c lib/libvlcp.a $$(cat lib/link-flags) -o lib/example
	lib/example

# RUN="valgrind --leak-check=full" looks for leaks too.
test: example
	$(CC) $(CFLAGS) -Iinclude tests/interface.c -Llib -Wl,-rpath,"$(abspath lib)" -lvlcp -lpthread -lm -o lib/interface
	$(RUN) lib/interface

header:
	VLCP_RENEW_HEADER=1 $(CARGO) test --package vlcp-c --test header

FILL_IN = sed -e 's|@PREFIX@|$(PREFIX)|; s|@VERSION@|$(VERSION)|; s|@SONAME@|$(SONAME)|' \
	-e "s|@LINK_FLAGS@|$$(cat lib/link-flags)|"

install: libraries
	install -d "$(INSTALLED)/include" "$(INSTALLED)/lib/pkgconfig" "$(INSTALLED)/lib/cmake/vlcp"
	install -m 644 include/vlcp.h "$(INSTALLED)/include"
	install -m 644 lib/libvlcp.a lib/$(SONAME) "$(INSTALLED)/lib"
	ln -sf $(SONAME) "$(INSTALLED)/lib/libvlcp.$(SUFFIX)"
	$(FILL_IN) package/vlcp.pc.in > "$(INSTALLED)/lib/pkgconfig/vlcp.pc"
	$(FILL_IN) package/vlcp-config.cmake.in > "$(INSTALLED)/lib/cmake/vlcp/vlcp-config.cmake"
	$(FILL_IN) package/vlcp-config-version.cmake.in > "$(INSTALLED)/lib/cmake/vlcp/vlcp-config-version.cmake"

# Builds and runs the example against an installed copy: through pkg-config and CMake, shared and static.
test-installed: export PKG_CONFIG_PATH := $(TRIAL)/lib/pkgconfig
test-installed:
	rm -rf "$(TRIAL)"
	$(MAKE) install PREFIX="$(TRIAL)" DESTDIR=
	$(CC) $(CFLAGS) example.c $$(pkg-config --cflags --libs vlcp) -Wl,-rpath,"$(TRIAL)/lib" -lm -o "$(TRIAL)/shared"
	cmake -S tests/cmake -B "$(TRIAL)/build" -DCMAKE_PREFIX_PATH="$(TRIAL)"
	cmake --build "$(TRIAL)/build"
	# Programs must find the library by its soname, and -lvlcp now means the static one.
	rm "$(TRIAL)/lib/libvlcp.$(SUFFIX)"
	$(CC) $(CFLAGS) example.c $$(pkg-config --static --cflags --libs vlcp) -o "$(TRIAL)/static"
	for program in shared static build/shared build/static; do "$(TRIAL)/$$program" > /dev/null || exit 1; done

clean:
	rm -rf lib
