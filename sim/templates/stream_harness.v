// Plays a file of beats into a core and writes its symbols to another file. Doing the handshakes
// here lets Python wake once for each chunk, instead of once for each clock.
module harness (
    input clk,
    input rst,
    input [`CONTROL_BITS-1:0] control,
    input [31:0] seed,  // of the stalls; 0 for none
    input [31:0] beats,
    input [31:0] drain,  // clocks to run on after the last beat
    input [31:0] patience,  // clocks for which the core may refuse a beat
    input start,
    output reg done = 0,
    output reg [2:0] fault = 0,
    output reg [63:0] clocks = 0,
    output reg [63:0] input_stalls = 0
);
  localparam UNKNOWN = 1, HUNG = 2, WITHDRAWN = 3, MISCOUNTED = 4;

  reg i_valid = 0, o_ready = 0;
  reg [`INPUT_BITS-1:0] i_payload = 0;
  wire i_ready, o_valid;
  wire [`OUTPUT_BITS-1:0] o_payload;

  symlock_core core (
      .clk(clk),
      .rst(rst),
      .control(control),
      .i__valid(i_valid),
      .i__ready(i_ready),
      .i__payload(i_payload),
      .o__valid(o_valid),
      .o__ready(o_ready),
      .o__payload(o_payload)
  );

`ifdef VECTOR
  wire [31:0] count = o_payload[`OUTPUT_BITS-1:`SLOTS*`SYMBOL_BITS];
`else
  wire [31:0] count = 1;
`endif

  // Each side stalls in one of four moods, which lasts 256 clocks on average: never, now and
  // then, mostly, or nearly always. So buffers run both full and empty.
  reg [31:0] random = 0;
  reg [1:0] i_mood = 0, o_mood = 0;
  wire [31:0] shifted = random ^ (random << 13);
  wire [31:0] mixed = shifted ^ (shifted >> 17);

  function stalls(input [1:0] mood, input [7:0] dice);
    stalls = dice < (mood == 0 ? 0 : mood == 1 ? 40 : mood == 2 ? 150 : 245);
  endfunction

  always @(posedge clk) begin
    random <= random == 0 ? seed : mixed ^ (mixed << 5);
    if (random[23:16] == 0) {i_mood, o_mood} <= random[31:28];
  end

  reg running = 0, waiting = 0;
  reg [31:0] unsent = 0, idle = 0, refused = 0;
  reg [`OUTPUT_BITS-1:0] offered = 0;
  reg [`INPUT_FILE_BITS-1:0] beat = 0;
  reg [`SYMBOL_FILE_BITS-1:0] symbol = 0;
  integer samples, symbols, length, slot;
  wire feeding = unsent != 0 || i_valid;

  always @(posedge clk) begin
    done <= 0;
    waiting <= o_valid && !o_ready && !rst;
    offered <= o_payload;
    if (start) begin
      samples = $fopen("samples.bin", "rb");
      symbols = $fopen("symbols.hex", "w");
      unsent <= beats;
      idle <= 0;
      running <= 1;
    end else if (running && (fault != 0 || (!feeding && idle == drain))) begin
      $fclose(samples);
      $fclose(symbols);
      running <= 0;
      done <= 1;
    end else if (running) begin
      if (!i_valid || i_ready) begin
        if (unsent != 0 && !stalls(i_mood, random[7:0])) begin
          length = $fread(beat, samples);
          i_payload <= beat[`INPUT_BITS-1:0];
          i_valid <= length != 0;
          unsent <= unsent - 1;
        end else begin
          i_payload <= i_payload ^ {(`INPUT_BITS + 31) / 32{random}};  // must be ignored
          i_valid <= 0;
        end
      end

      if (feeding) begin
        o_ready <= !stalls(o_mood, random[15:8]);
        clocks <= clocks + 1;
        input_stalls <= input_stalls + (i_valid && !i_ready && o_ready);
        refused <= i_valid && !i_ready ? refused + 1 : 0;
      end else begin
        o_ready <= idle + 1 != drain;
        idle <= idle + 1;
      end

      if (o_valid && o_ready)
        for (slot = 0; slot < `SLOTS; slot = slot + 1)
          if (slot < count) begin
            symbol = o_payload[slot*`SYMBOL_BITS+:`SYMBOL_BITS];
            if (^symbol === 1'bx) fault <= UNKNOWN;
            else $fwrite(symbols, "%h", symbol);
          end

      if (^{i_ready, o_valid, o_valid ? count : 32'b0} === 1'bx) fault <= UNKNOWN;
      else if (refused > patience) fault <= HUNG;
      else if (waiting && (!o_valid || o_payload !== offered)) fault <= WITHDRAWN;
      else if (o_valid && count > `SLOTS) fault <= MISCOUNTED;
    end
  end
endmodule
