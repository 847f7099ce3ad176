# `make` builds lib/libvlcp.a and the shared library. Others: example, test, header, install, clean.

CARGO ?= cargo
# With --workspace the build shares its dependencies with the command's.
PACKAGES ?= --package vlcp-c
CARGO_TARGET_DIR ?= $(abspath ../../target)
PREFIX ?= /usr/local
CFLAGS ?= -O2 -std=c99 -Wall -Wextra -Werror
SHARED := $(if $(filter Darwin,$(shell uname)),dylib,so)

# What a program needs beside the static library.
STATIC := lib/libvlcp.a -lpthread -ldl -lm

.PHONY: libraries example test header install clean

libraries:
	$(CARGO) build --release $(PACKAGES) --target-dir "$(CARGO_TARGET_DIR)"
	mkdir -p lib
	install -C -m 644 "$(CARGO_TARGET_DIR)/release/libvlcp_c.a" lib/libvlcp.a
	install -C "$(CARGO_TARGET_DIR)/release/libvlcp_c.$(SHARED)" lib/libvlcp.$(SHARED)

example: libraries
	$(CC) $(CFLAGS) -Iinclude example.c $(STATIC) -o lib/example
	lib/example

# RUN="valgrind --leak-check=full" looks for leaks too.
test: example
	$(CC) $(CFLAGS) -Iinclude tests/interface.c -Llib -Wl,-rpath,"$(abspath lib)" -lvlcp -lpthread -lm -o lib/interface
	$(RUN) lib/interface

header:
	VLCP_RENEW_HEADER=1 $(CARGO) test --package vlcp-c --test header

install: libraries
	install -d "$(DESTDIR)$(PREFIX)/include" "$(DESTDIR)$(PREFIX)/lib"
	install -m 644 include/vlcp.h "$(DESTDIR)$(PREFIX)/include"
	install -m 644 lib/libvlcp.a lib/libvlcp.$(SHARED) "$(DESTDIR)$(PREFIX)/lib"

clean:
	rm -rf lib
