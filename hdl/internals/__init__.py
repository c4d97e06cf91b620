"""The only code that uses Amaranth's private names. It is written for the 0.5 series.

Amaranth's public back ends give only text, in which parameters have lost their types and signals
their order. So `elaboration` runs its inner netlist builder, and `translation` copies the result
into our own `primitives`. `subdesigns` walks and edits a design before it is flattened, and
`objects` reaches into single values, memories and elaboratables.

A new Amaranth is ported here, and nowhere else.
"""
