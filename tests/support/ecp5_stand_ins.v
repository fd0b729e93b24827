// Stand-ins for the two ECP5 cells that Yosys declares and does not model. They cover the modes
// that Yosys maps to. Numbered pins and INITVAL words have been gathered into vectors.

module MULT18X18D_stand_in #(
    parameter REGISTERED = 0
) (
    input [17:0] A, B, C,
    input SIGNEDA, SIGNEDB, SOURCEA, SOURCEB, CLK, CE, RST,
    output [35:0] P
);
  wire [35:0] product = $signed({SIGNEDA & A[17], A}) * $signed({SIGNEDB & B[17], B});
  reg [35:0] held = 0;
  always @(posedge CLK) if (RST || CE) held <= RST ? 0 : product;
  assign P = REGISTERED ? held : product;
endmodule

// Port A reads before it writes; port B only reads. A word that B reads while A writes it is
// undefined in the device, and comes out inverted here so that a design which uses it fails.
module DP16KD_stand_in #(
    parameter DATA_WIDTH_A = 18, DATA_WIDTH_B = 18, REGISTERED_A = 0, REGISTERED_B = 0,
    parameter [20479:0] INITVAL = 0
) (
    input CLKA, CEA, OCEA, WEA, RSTA, CLKB, CEB, OCEB, WEB, RSTB,
    input [2:0] CSA, CSB,
    input [13:0] ADA, ADB,
    input [17:0] DIA, DIB,
    output [17:0] DOA, DOB
);
  reg bits[0:18431];
  integer n;
  initial for (n = 0; n < 18432; n = n + 1) bits[n] = INITVAL[n/18*20+n%18];

  // Addresses count bits, and leave out every ninth, which only the wide modes reach.
  function integer first_bit(input integer width, input integer address);
    first_bit = width < 9 ? address / 8 * 9 + address % 8 / width * width
                          : address / (width / 9 * 8) * width;
  endfunction

  wire [35:0] written = {DIB, DIA};
  reg [35:0] read_a = 0, read_b = 0;
  wire [35:0] read = DATA_WIDTH_B == 36 ? read_b : {read_b[17:0], read_a[17:0]};
  reg [17:0] held_a = 0, held_b = 0;
  assign DOA = REGISTERED_A ? held_a : read[17:0];
  assign DOB = REGISTERED_B ? held_b : read[35:18];

  wire clock = CLKA | CLKB;  // a port that is not used has its clock tied low
  integer a, b, at;
  always @(posedge clock) begin
    if (OCEA) held_a <= read[17:0];
    if (OCEB) held_b <= read[35:18];
    a = first_bit(DATA_WIDTH_A, ADA);
    b = first_bit(DATA_WIDTH_B, ADB);
    if (CLKB && CEB && WEB) $stop;
    if (CLKB && CEB)
      for (at = 0; at < DATA_WIDTH_B; at = at + 1)
        read_b[at] <= !RSTB && bits[b+at] != writes(b + at - a);
    if (CLKA && CEA)
      for (at = 0; at < DATA_WIDTH_A; at = at + 1) begin
        read_a[at] <= !RSTA && bits[a+at];
        if (writes(at)) bits[a+at] = written[at];
      end
  end

  // In the wide modes the low address bits enable the bytes.
  function writes(input integer at);
    writes = CLKA && CEA && WEA && at >= 0 && at < DATA_WIDTH_A
        && (DATA_WIDTH_A < 18 || ADA[at/9]);
  endfunction
endmodule
