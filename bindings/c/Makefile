# make install [PREFIX=/usr/local] [LIBDIR=…] [DESTDIR=…]
# make static TARGET=thumbv7em-none-eabihf CROSS=arm-none-eabi-     for a processor without an operating system
# make check                                                        needs valgrind, clang-tidy and cbindgen
PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
CARGO ?= cargo
VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
SONAME := libpearson.so.0
WARNINGS := -Wall -Wextra -Werror -pedantic
STAGE := $(CURDIR)/target/stage

ifdef TARGET
OUT := target/$(TARGET)
BUILT := $(OUT)/bare
BUILD := --profile bare --target $(TARGET) --no-default-features --crate-type staticlib
else
OUT := target
BUILT := $(OUT)/release
BUILD := --release -- -C link-arg=-Wl,-soname,$(SONAME)
endif

.PHONY: static install header check

# The archive is one object, in which all names but ours are local.
static:
	$(CARGO) rustc --quiet --locked --target-dir target $(BUILD)
	$(CROSS)ld -r --gc-sections $$(sed -n 's/^[a-z].*[ *]\(pearson_[a-z_]*\)(.*/-u \1/p' include/pearson.h) \
	    $(BUILT)/libpearson.a -o $(OUT)/pearson.o
	$(CROSS)objcopy --wildcard --keep-global-symbol='pearson_*' --strip-debug -R .llvmbc -R .llvmcmd -R .group $(OUT)/pearson.o
	rm -f $(OUT)/libpearson.a
	$(CROSS)ar rcs $(OUT)/libpearson.a $(OUT)/pearson.o

# The loader does not search every prefix. There, programs link with a copy whose name is the library's whole
# path. An rpath would serve too, but a static position-independent program crashes on one.
install: static
	install -d "$(DESTDIR)$(PREFIX)/include" "$(DESTDIR)$(LIBDIR)/pkgconfig"
	install -m 644 include/pearson.h "$(DESTDIR)$(PREFIX)/include"
	install -m 644 $(OUT)/libpearson.a "$(DESTDIR)$(LIBDIR)"
	sed -e 's|@PREFIX@|$(abspath $(PREFIX))|' -e 's|@LIBDIR@|$(abspath $(LIBDIR))|' -e 's|@VERSION@|$(VERSION)|' \
	    pearson.pc.in > "$(DESTDIR)$(LIBDIR)/pkgconfig/pearson.pc"
ifndef TARGET
	install -m 755 $(BUILT)/libpearson.so "$(DESTDIR)$(LIBDIR)/$(SONAME)"
	rm -f "$(DESTDIR)$(LIBDIR)/libpearson.so"
ifeq ($(DESTDIR)$(filter /usr,$(PREFIX)),)
	$(CC) -shared -Wl,-soname,"$(abspath $(LIBDIR))/$(SONAME)" $(OUT)/pearson.o -lpthread -ldl -lm -o "$(LIBDIR)/libpearson.so"
else
	ln -s $(SONAME) "$(DESTDIR)$(LIBDIR)/libpearson.so"
endif
endif

header:
	cbindgen --quiet --output include/pearson.h

check: export PKG_CONFIG_PATH := $(STAGE)/lib/pkgconfig
check:
	$(MAKE) install PREFIX=$(STAGE)
	cbindgen --quiet | diff include/pearson.h -
	$(CXX) $(WARNINGS) -fsyntax-only -x c++ include/pearson.h
	! { nm -D --defined-only $(STAGE)/lib/$(SONAME); nm -g --defined-only $(STAGE)/lib/libpearson.a; } | grep ' [A-Za-z] ' | grep -v ' pearson_'
	$(CC) -std=c99 $(WARNINGS) -static-pie examples/page.c $$(pkg-config --static --cflags --libs pearson) -o $(STAGE)/static
	$(STAGE)/static
	set -e; for program in examples/*.c tests/*.c; do \
	    $(CC) -std=c99 -g $(WARNINGS) $$program $$(pkg-config --cflags --libs pearson) -o $(STAGE)/program; \
	    valgrind --quiet --soname-synonyms=somalloc=nouserintercepts --error-exitcode=1 --leak-check=full $(STAGE)/program ../../tests/vectors; \
	done
	clang-tidy --quiet --config-file=.clang-tidy examples/*.c tests/*.c ../../examples/firmware/*.c -- -std=c99 -Iinclude
