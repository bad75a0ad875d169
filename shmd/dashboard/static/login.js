import { loadWords } from "./words.js";

loadWords();
