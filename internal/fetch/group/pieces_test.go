package group

import "testing"

func TestAHashMustFitTheEdition(t *testing.T) {
	pieces := piecesOf(rosterOf('A', clique('A')), tenPieces)
	size := hashOf(0, 1).Size
	for _, h := range []PieceHash{{Size: size - 1}, {Size: size + 1}, {Size: 3}, {Piece: 9, Size: size}, {Piece: 10, Size: SealOverhead}} {
		if learned, _ := pieces.learn(h); learned {
			t.Errorf("learned piece %d of %d bytes", h.Piece, h.Size)
		}
	}
}

func TestAnOverruledPieceNoLongerCounts(t *testing.T) {
	pieces := piecesOf(rosterOf('A', clique('A')), tenPieces)
	first, second := hashOf(0, 1), hashOf(0, 2)
	second.Round = 1
	if pieces.gain(first, byRadio) {
		t.Error("a piece without a hash counts")
	}
	pieces.learn(first)
	if !pieces.gain(first, byRadio) || pieces.gain(first, byUplink) || pieces.bytes != [ways]int64{byRadio: minPiece} {
		t.Errorf("a piece counts once, without its seam: %v", pieces.bytes)
	}
	if _, replaced := pieces.learn(second); !replaced || pieces.has(0) || pieces.bytes != [ways]int64{} {
		t.Errorf("the overruled piece still counts: %v", pieces.bytes)
	}
	if learned, _ := pieces.learn(first); learned || pieces.gain(first, byRadio) {
		t.Error("the overruled piece has come back")
	}
}

func TestAShortPieceEndsAFileOfUnknownLength(t *testing.T) {
	pieces := piecesOf(rosterOf('A', clique('A')), Edition{Size: -1, Source: 'A'})
	pieces.learn(PieceHash{Size: streamPiece + Seam + SealOverhead})
	if pieces.size() != -1 || pieces.covers(firstN(1)) {
		t.Errorf("the size is %d before the last piece", pieces.size())
	}
	pieces.learn(PieceHash{Piece: 1, Size: 100 + SealOverhead})
	if pieces.size() != streamPiece+100 || pieces.covers(firstN(1)) || !pieces.covers(firstN(2)) {
		t.Errorf("the size is %d, in %d pieces", pieces.size(), pieces.count)
	}
}

func TestACheckCountsOnlyForThePiecesThatItSaw(t *testing.T) {
	pieces := piecesOf(rosterOf('A', clique('A')), tenPieces)
	check := &fileCheck{pieces: pieces}
	if all := check.begin(); len(all) != 10 || !check.end(start, ErrHash) || !check.upToDate() {
		t.Error("the failure does not count")
	}
	check.begin()
	pieces.lose(3)
	if check.end(start, ErrHash) || check.upToDate() {
		t.Error("the failure counts against other pieces")
	}
}
