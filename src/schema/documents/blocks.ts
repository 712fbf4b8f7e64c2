// The blocks of Unicode that a pattern can name, as in `\p{IsBasicLatin}`. JavaScript knows scripts, but not blocks.

/** Where each block starts, in hexadecimal. It ends where the next entry starts; `-` is a gap. */
const BLOCKS = `0 BasicLatin 80 Latin-1Supplement 100 LatinExtended-A 180 LatinExtended-B 250 IPAExtensions
2B0 SpacingModifierLetters 300 CombiningDiacriticalMarks 370 Greek 400 Cyrillic 500 CyrillicSupplement 530 Armenian
590 Hebrew 600 Arabic 700 Syriac 750 - 780 Thaana 7C0 - 900 Devanagari 980 Bengali A00 Gurmukhi A80 Gujarati B00 Oriya
B80 Tamil C00 Telugu C80 Kannada D00 Malayalam D80 Sinhala E00 Thai E80 Lao F00 Tibetan 1000 Myanmar 10A0 Georgian
1100 HangulJamo 1200 Ethiopic 1380 - 13A0 Cherokee 1400 UnifiedCanadianAboriginalSyllabics 1680 Ogham 16A0 Runic 1700 -
1780 Khmer 1800 Mongolian 18B0 - 1E00 LatinExtendedAdditional 1F00 GreekExtended 2000 GeneralPunctuation
2070 SuperscriptsandSubscripts 20A0 CurrencySymbols 20D0 CombiningMarksforSymbols 2100 LetterlikeSymbols
2150 NumberForms 2190 Arrows 2200 MathematicalOperators 2300 MiscellaneousTechnical 2400 ControlPictures
2440 OpticalCharacterRecognition 2460 EnclosedAlphanumerics 2500 BoxDrawing 2580 BlockElements 25A0 GeometricShapes
2600 MiscellaneousSymbols 2700 Dingbats 27C0 - 2800 BraillePatterns 2900 - 2E80 CJKRadicalsSupplement
2F00 KangxiRadicals 2FE0 - 2FF0 IdeographicDescriptionCharacters 3000 CJKSymbolsandPunctuation 3040 Hiragana
30A0 Katakana 3100 Bopomofo 3130 HangulCompatibilityJamo 3190 Kanbun 31A0 BopomofoExtended 31C0 -
3200 EnclosedCJKLettersandMonths 3300 CJKCompatibility 3400 CJKUnifiedIdeographsExtensionA 4DC0 -
4E00 CJKUnifiedIdeographs A000 YiSyllables A490 YiRadicals A4D0 - AC00 HangulSyllables D7B0 - D800 HighSurrogates
DB80 HighPrivateUseSurrogates DC00 LowSurrogates E000 PrivateUse F900 CJKCompatibilityIdeographs
FB00 AlphabeticPresentationForms FB50 ArabicPresentationForms-A FE00 - FE20 CombiningHalfMarks
FE30 CJKCompatibilityForms FE50 SmallFormVariants FE70 ArabicPresentationForms-B FEFF Specials
FF00 HalfwidthandFullwidthForms FFF0 Specials 10000 - 10300 OldItalic 10330 Gothic 10350 - 10400 Deseret 10450 -
1D000 ByzantineMusicalSymbols 1D100 MusicalSymbols 1D200 - 1D400 MathematicalAlphanumericSymbols 1D800 -
20000 CJKUnifiedIdeographsExtensionB 2A6E0 - 2F800 CJKCompatibilityIdeographsSupplement 2FA20 - E0000 Tags E0080 -
F0000 PrivateUse 110000`;

/** The block as the contents of a character class; empty if there is none of this name. */
export function blockRanges(name: string): string {
  const words = BLOCKS.split(/\s/);
  const range = (at: number) => `\\u{${words[at - 1]}}-\\u{${(Number.parseInt(words[at + 1], 16) - 1).toString(16)}}`;
  return words.map((word, at) => (at % 2 === 1 && word === name && word !== '-' ? range(at) : '')).join('');
}
