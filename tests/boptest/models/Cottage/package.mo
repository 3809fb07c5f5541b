within;
package Cottage "A small test case in BOPTEST's conventions, which needs no library"
end Cottage;
