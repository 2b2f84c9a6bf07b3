package number

import (
	"math/rand/v2"
	"strconv"
	"testing"
)

func TestPlainNumbersEqualStrconv(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	texts := []string{"9007199254740993", "9007199254740995", "4503599627370497.5", "4503599627370496.5", "9999999999999999999", "18446744073709551617", "0.00000000000000001", "1."}
	for range 200_000 {
		digits := strconv.FormatUint(random.Uint64()>>random.IntN(16)>>(random.IntN(2)*random.IntN(48)), 10)
		cut := 1 + random.IntN(len(digits))
		texts = append(texts, digits, digits[:cut]+"."+digits[cut:])
	}
	for _, text := range texts {
		want, _ := strconv.ParseFloat(text, 64)
		if got, seen := parsePlain([]byte(text)); got != want || seen == 0 {
			t.Fatalf("%s gives %v, want %v", text, got, want)
		}
	}
}
