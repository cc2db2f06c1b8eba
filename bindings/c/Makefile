# make install [PREFIX=/usr/local] [DESTDIR=]: the libraries, the header and lanefec.pc, on Linux.
PREFIX ?= /usr/local
TARGET := $(or $(CARGO_TARGET_DIR),../../target)/release
VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' ../../Cargo.toml)
ROOT := $(DESTDIR)$(PREFIX)

.PHONY: build install header

build:
	cargo build --locked --release -p lanefec-c

install: build
	install -d "$(ROOT)/include" "$(ROOT)/lib/pkgconfig"
	install -m 644 include/lanefec.h "$(ROOT)/include"
	install -m 755 "$(TARGET)/liblanefec_c.so" "$(ROOT)/lib/liblanefec.so"
	install -m 644 "$(TARGET)/liblanefec_c.a" "$(ROOT)/lib/liblanefec.a"
	sed 's|@PREFIX@|$(PREFIX)|; s|@VERSION@|$(VERSION)|' lanefec.pc.in > "$(ROOT)/lib/pkgconfig/lanefec.pc"

header:
	LANEFEC_WRITE_HEADER=1 cargo test -p lanefec-c --test header
