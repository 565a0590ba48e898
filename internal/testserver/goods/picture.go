package goods

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
)

// PicturePattern is the route that ServePicture answers.
const PicturePattern = "/pictures/{shape}/{file}"

// A Picture is a drawing of a shape in a colour. The zero value is no picture.
type Picture struct{ Shape, Color string }

// shapes stand on y=320 in a square of 400. Class d is shade, l is light, and s a thick stroke.
var shapes = map[string]string{
	"teapot": `<path class="s" d="M288 178c66-12 66 86-4 90"/><path d="M112 268c-44-10-36-70-66-104l26-6c22 24 22 48 46 50z"/>
<path d="M142 146h116c62 44 62 134 0 174H142c-62-40-62-130 0-174z"/><path d="M150 142c10-34 90-34 100 0z"/><circle cx="200" cy="106" r="13"/>
<path class="d" d="M258 146c62 44 62 134 0 174h-42c66-40 70-124 24-174z"/><path class="l" d="M146 176c-24 24-30 58-20 86 2-30 12-58 34-80z"/>`,
	"mug": `<path class="s" d="M262 164c76-14 76 112 0 100"/><path d="M104 120h164v172q0 28-28 28H132q-28 0-28-28z"/>
<path class="d" d="M236 120h32v172q0 28-28 28h-24q20-4 20-30z"/><ellipse cx="186" cy="120" rx="82" ry="16" fill="#f7f2ea"/>
<ellipse cx="186" cy="122" rx="70" ry="10" fill="#6b4226"/><rect class="l" x="122" y="154" width="12" height="126" rx="6"/>`,
	"cup": `<path d="M116 150h168c0 84-14 136-48 158v12h-72v-12c-34-22-48-74-48-158z"/><path class="d" d="M252 150h32c0 84-14 136-48 158v12h-30c34-30 46-90 46-170z"/>
<ellipse cx="200" cy="150" rx="84" ry="17" fill="#f7f2ea"/><ellipse cx="200" cy="152" rx="72" ry="11" fill="#b7a24a"/><path class="l" d="M136 182c2 42 12 76 28 98-8-30-14-62-14-96z"/>`,
	"bowl": `<path d="M72 190h256c-4 62-44 104-88 116v14h-80v-14c-44-12-84-54-88-116z"/><path class="d" d="M286 190h42c-4 62-44 104-88 116v14h-34c48-28 76-72 80-130z"/>
<ellipse cx="200" cy="190" rx="128" ry="24" fill="#f7f2ea"/><ellipse cx="200" cy="194" rx="108" ry="15" fill="#8fae5b"/><path class="l" d="M100 224c10 28 30 50 54 62-16-18-30-38-38-58z"/>`,
	"vase": `<path d="M164 76h72c-26 64 48 92 48 164 0 36-20 62-40 80h-88c-20-18-40-44-40-80 0-72 74-100 48-164z"/>
<path class="d" d="M218 76h18c-26 64 48 92 48 164 0 36-20 62-40 80h-30c84-90-16-160 4-244z"/><path class="l" d="M158 186c-26 30-30 64-14 96-2-34 6-62 24-88z"/>`,
	"tin": `<rect x="122" y="124" width="156" height="196" rx="12"/><rect x="114" y="96" width="172" height="42" rx="10"/><path class="d" d="M122 138h156v170q0 12-12 12h-18V148H122z"/>
<rect x="152" y="184" width="96" height="88" rx="44" fill="#f7f2ea"/><path d="M180 248c-4-28 14-42 42-42 0 28-14 44-42 42z"/><rect class="l" x="126" y="104" width="90" height="8" rx="4"/>`,
	"book": `<rect x="122" y="92" width="168" height="222" rx="6" fill="#fffdf8"/><rect x="110" y="84" width="170" height="236" rx="8"/><path class="d" d="M118 84h16v236h-16q-8 0-8-8V92q0-8 8-8z"/>
<rect x="154" y="128" width="104" height="58" rx="4" fill="#f7f2ea"/><path d="M168 144h76v8h-76zM180 162h52v7h-52z"/><path class="l" d="M184 274c-4-32 16-48 48-48 0 32-16 50-48 48z"/>`,
	"leaf": `<path d="M140 296C96 180 180 96 300 84c14 124-40 216-160 212z"/><path class="d" d="M140 296c40-80 90-146 160-212 14 124-40 216-160 212z"/>
<path class="s" style="stroke-width:9" d="M126 318l20-34"/><path class="l" d="M146 240c0-58 34-100 86-122-40 32-68 70-86 122z"/>`,
	"bottle": `<rect x="182" y="62" width="36" height="26" rx="5" fill="#b08d57"/><path d="M180 84h40v52c28 14 40 30 40 56v114q0 14-14 14h-92q-14 0-14-14V192c0-26 12-42 40-56z"/>
<path class="d" d="M208 84h12v52c28 14 40 30 40 56v114q0 14-14 14h-8V192c0-24-10-38-30-50z"/><rect x="156" y="212" width="88" height="70" rx="5" fill="#f7f2ea"/><path d="M172 234h56v8h-56zM182 254h36v6h-36z"/>`,
	"samovar": `<path class="s" style="stroke-width:11" d="M130 150c-46-10-46 52 2 46M270 150c46-10 46 52-2 46M150 240h-44v20"/><circle cx="200" cy="68" r="10"/><path d="M174 78h52v26c28 4 44 14 50 26 12 84-16 128-56 142v22l40 26H140l40-26v-22c-40-14-68-58-56-142 6-12 22-22 50-26z"/>
<path class="d" d="M124 130h152c12 84-16 128-56 142h-16c34-26 48-66 42-132H123z"/><path class="l" d="M144 156c-2 36 6 66 24 86-8-26-12-54-10-86z"/>`,
	"box": `<path d="M96 150l104-46 104 46v124l-104 46-104-46z"/><path class="l" d="M96 150l104-46 104 46-104 46z"/><path class="d" d="M200 196l104-46v124l-104 46z"/>
<path fill="#f7f2ea" d="M138 131l22-9 104 46v40l-22 10v-41z"/>`,
}

var (
	palette  = []string{"#2f6f73", "#b5533c", "#3d5a98", "#6a8a3f", "#c08a2d", "#7b4b78"}
	hexColor = regexp.MustCompile(`^#[0-9a-fA-F]{6}$`)
)

// Shapes returns the names of the shapes, sorted.
func Shapes() []string { return slices.Sorted(maps.Keys(shapes)) }

// Check says why a picture cannot be drawn. Either of its parts may be empty.
func (p Picture) Check() error {
	if p.Shape != "" && shapes[p.Shape] == "" {
		return fmt.Errorf("the picture's shape %q is not one of %s", p.Shape, strings.Join(Shapes(), ", "))
	}
	if p.Color != "" && !hexColor.MatchString(p.Color) {
		return fmt.Errorf("the picture's color %q is not such as #2f6f73", p.Color)
	}
	return nil
}

// For fills in what the picture lacks from a title: the last shape that it names, and some colour.
func (p Picture) For(title string) Picture {
	synonyms := map[string]string{"caddy": "tin", "biscuits": "tin", "guide": "book", "sencha": "leaf", "liqueur": "bottle", "kettle": "teapot"}
	named := "box"
	for word := range strings.FieldsFuncSeq(strings.ToLower(title), func(r rune) bool { return r < 'a' || r > 'z' }) {
		if word = cmp.Or(synonyms[word], word); shapes[word] != "" {
			named = word
		}
	}
	return Picture{cmp.Or(p.Shape, named), cmp.Or(p.Color, palette[crc32.ChecksumIEEE([]byte(title))%uint32(len(palette))])} //nolint:gosec // a short list
}

// URL returns where an origin that mounts ServePicture has the picture.
func (p Picture) URL(origin string) string {
	return origin + "/pictures/" + p.Shape + "/" + strings.TrimPrefix(p.Color, "#") + ".svg"
}

// Media returns the item's picture as a catalog lists it.
func (i Item) Media(origin string) []map[string]any {
	return []map[string]any{{"type": "image", "url": i.Picture.URL(origin), "alt_text": i.Title, "width": 400, "height": 400}}
}

// ServePicture draws the picture that the path names.
func ServePicture(w http.ResponseWriter, r *http.Request) {
	shape, color := shapes[r.PathValue("shape")], "#"+strings.TrimSuffix(r.PathValue("file"), ".svg")
	if shape == "" || !hexColor.MatchString(color) {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Content-Type", "image/svg+xml")
	//nolint:gosec // the colour is six hex digits
	_, _ = fmt.Fprintf(w, `<svg xmlns="http://www.w3.org/2000/svg" width="400" height="400" viewBox="0 0 400 400">
<style>.d{fill:#000;opacity:.16}.l{fill:#fff;opacity:.35}.s{fill:none;stroke:%[1]s;stroke-width:18;stroke-linecap:round;stroke-linejoin:round}</style>
<rect width="400" height="400" fill="#f4efe7"/><circle cx="200" cy="200" r="164" fill="%[1]s" opacity=".12"/>
<ellipse class="d" cx="200" cy="321" rx="112" ry="10"/><g fill="%[1]s">%[2]s</g></svg>`, color, shape)
}
