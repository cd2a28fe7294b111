from ecgviewer.report.blocks import Block, paginate


def block(height_mm, **options):
    return Block(height_mm, lambda canvas: None, **options)


def layout(*blocks):
    return [[(y, placed.height_mm) for y, placed in page] for page in paginate(blocks, 100)]


def test_a_heading_moves_with_what_follows_and_drops_its_space_at_the_top():
    heading = block(10, keep_with_next=True, space_before_mm=5)
    assert layout(block(70), heading, block(20)) == [[(0, 70)], [(0, 10), (10, 20)]]


def test_a_table_repeats_its_head():
    row = block(60, continuation=block(5))
    assert layout(row, row) == [[(0, 60)], [(0, 5), (5, 60)]]


def test_a_chain_longer_than_a_page_is_cut():
    assert layout(*[block(40, keep_with_next=True)] * 3) == [[(0, 40), (40, 40)], [(0, 40)]]
