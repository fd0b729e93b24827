// @name@: the @core@ core of symlock @release@, with digest @digest@. Its datasheet is @name@.md.
// Generated: to change it, edit a copy of @name@.toml and export again.

// Yosys leaves operands to be extended, and cases to be prioritised, as the standard defines.
/* verilator lint_save */
/* verilator lint_off WIDTH */
/* verilator lint_off CASEINCOMPLETE */
/* verilator lint_off CASEOVERLAP */
/* verilator lint_off UNSIGNED */
/* verilator lint_off CMPCONST */

@verilog@

/* verilator lint_restore */
