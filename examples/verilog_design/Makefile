# Exports two cores, and simulates a plain Verilog design that holds both. Needs Icarus Verilog.
BUILD ?= build

.PHONY: simulate
simulate: $(BUILD)/fast_rx.v $(BUILD)/slow_rx.v
	iverilog -g2005 -o "$(BUILD)/bench" two_links_tb.v two_links.v $^
	vvp "$(BUILD)/bench"

$(BUILD)/%.v: %.toml
	symlock export --config $< --name $* --out "$(BUILD)"
