# Read after the Makefile by scripts/fuzz.sh. The readers need only the lower layers.
FUZZED := $(wildcard $(foreach layer,base linalg io series readers,src/$(layer)/*.c)) tests/fuzz/driver/main.c

$(BUILD)/fuzzer: $(patsubst %.c,$(BUILD)/objects/%.o,$(FUZZED))
	@$(MPICC) $(CFLAGS) -fsanitize=fuzzer -o $@ $^ $(LIBS)

-include $(BUILD)/objects/tests/fuzz/driver/main.d
