-- The player for GHDL. python.py is its model. It is both VHDL-93 and VHDL-2008.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity xorweave_player is
  generic (GIVEN_BITS, SEEN_BITS, PACE_COUNT, PATIENCE, MOST, HALF_NS : natural := 0);
end entity;

architecture player of xorweave_player is
  signal clk : std_logic := '0';
  signal given : std_logic_vector(GIVEN_BITS - 1 downto 0);
  signal seen : std_logic_vector(SEEN_BITS - 1 downto 0);
begin
  sized : if GIVEN_BITS > 0 generate
    rig : entity work.xorweave_rig port map (clk, given, seen);
  end generate;

  process
    type by_truth is array (boolean) of std_logic;
    constant LEVELS : by_truth := ('0', '1');
    type bytes is file of character;
    file rows, samples : bytes;
    variable paces : string(1 to PACE_COUNT);
    variable byte : character;
    variable row : std_logic_vector(GIVEN_BITS + 31 downto 0);
    variable clock, count, quiet, sink, due, value : natural := 0;
    variable fresh, ready, offers, holding, stays : boolean := false;
  begin
    file_open(rows, "tape.bin", read_mode);
    file_open(samples, "record.bin", write_mode);
    for index in paces'range loop
      read(rows, paces(index));
    end loop;
    while not stays and not endfile(rows) loop
      for index in 0 to row'length / 8 - 1 loop
        read(rows, byte);
        value := character'pos(byte);
        for place in 8 * index to 8 * index + 7 loop
          row(place) := LEVELS(value mod 2 = 1);
          value := value / 2;
        end loop;
      end loop;
      due := 0;
      if row(3) = '1' then
        due := to_integer(unsigned(row(31 downto 4)));
      end if;
      fresh := true;
      stays := true;
      quiet := 0;
      while stays and quiet <= PATIENCE and clock < MOST loop
        sink := to_integer(unsigned(row(1 downto 0)));
        if sink = 3 then
          sink := character'pos(paces(1 + clock mod PACE_COUNT));
        end if;
        ready := sink = 0 or (sink = 2 and holding);
        row(32) := LEVELS(ready);
        row(33) := LEVELS(fresh);
        given <= row(row'high downto 32);
        wait for HALF_NS * 1 ns;
        -- For each word of `seen`, its ones and then its unknown bits.
        for index in 0 to SEEN_BITS / 4 - 1 loop
          value := 0;
          for place in 7 downto 0 loop
            value := 2 * value;
            case seen(index / 8 * 32 + index mod 4 * 8 + place) is
              when '0' => null;
              when '1' => value := value + 1 - index / 4 mod 2;
              when others => value := value + index / 4 mod 2;
            end case;
          end loop;
          write(samples, character'val(value));
        end loop;
        offers := seen(3) = '1';
        holding := offers and not ready;
        quiet := quiet + 1;
        if offers and ready then
          count := count + 1;
          quiet := 0;
        end if;
        stays := (row(2) = '1' and seen(2) /= '1') or count < due;
        fresh := false;
        clock := clock + 1;
        clk <= '1';
        wait for HALF_NS * 1 ns;
        clk <= '0';
      end loop;
      if row(3) = '1' then
        count := 0;
      end if;
    end loop;
    file_close(samples);
    file_open(samples, "ended", write_mode);
    file_close(samples);
    wait;
  end process;
end architecture;
